version: 1
summary: every controller loses power just before LAD's commit reaches it
outcome: ok; no commit is reported, and recovery drops every line of the transaction
design: lad
threads: 1
transactions: 1
properties:
  writes: 8
machine:
  controllers: 4
faults:
  - cut: memctl-*
    message: COMMIT
