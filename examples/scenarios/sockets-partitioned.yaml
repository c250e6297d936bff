version: 1
summary: nothing passes between two sockets for 50 µs
outcome: ok; nothing is lost, and every transaction commits
threads: 2
transactions: 60
machine:
  sockets: 2
faults:
  - partition: sockets
    commits: 10
    for: 50us
