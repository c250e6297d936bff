version: 1
summary: three of four controllers lose power just before LAD's commit reaches them
outcome: ok; the commit is reported, and recovery keeps it by pooling the commit vectors
design: lad
threads: 1
transactions: 1
properties:
  writes: 8
machine:
  controllers: 4
faults:
  - cut: [memctl-1, memctl-2, memctl-3]
    message: COMMIT
    to: [memctl-1, memctl-2, memctl-3]
