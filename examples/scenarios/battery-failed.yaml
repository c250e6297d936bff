version: 1
summary: the controllers' batteries fail while a committed transaction of LAD is still in their queues
outcome: a durability violation, which names the broken assumption
design: lad
threads: 1
transactions: 1
faults:
  # With the banks gone, the lines stay queued while the commit is reported.
  - cut: nvm-*
    message: BANK_WRITE
  - battery: memctl-*
