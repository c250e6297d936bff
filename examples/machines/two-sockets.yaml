# Two sockets of eight cores, with slow NVM. `brownout machines` lists every setting.
version: 1
sockets: 2
cores: 16
slices: 8
controllers: 4
banks: 8
llc:
  size: 8MiB
  ways: 16
nvm:
  readLatency: 300ns
  writeLatency: 1us
