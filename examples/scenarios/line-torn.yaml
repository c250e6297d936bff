version: 1
summary: only the first 8 bytes of a committed line of LAD reach the media
outcome: a violation, which names the broken assumption
design: lad
threads: 1
transactions: 1
properties:
  # A deposit, which changes two words of one line.
  writes: 1
faults:
  - cut: nvm-*
    message: BANK_WRITE
  - tear: memctl-*
