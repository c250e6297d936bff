version: 1
summary: a socket loses power when its replayer has applied a round to the caches, and is about to write them back
outcome: ok; nothing was pruned, so recovery replays the whole round again
design: spht-fl
threads: 2
transactions: 200
options:
  replayers: 2
  logSize: 2KiB
  chunkSize: 256B
machine:
  sockets: 2
faults:
  - cut: socket-1
    message: WBINVD
    from: socket-1
    to: socket-1
