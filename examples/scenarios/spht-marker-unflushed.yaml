version: 1
summary: the power goes between the fifth swap of SPHT's marker and its flush
outcome: ok; four commits are reported and recovered, and the fifth record, though whole, is dropped
design: spht-nl
threads: 1
transactions: 10
faults:
  # CLEAN is what clwb sends to the line's slice.
  - cut: all
    message: CLEAN
    line: marker
    nth: 5
