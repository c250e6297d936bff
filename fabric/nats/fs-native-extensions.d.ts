// The package is held at 1.4.5, which brings no types: later releases crash Node 20 on loading.
declare module 'fs-native-extensions' {
  /** Takes the kernel's exclusive lock on an open file, which ends with the process. */
  export function tryLock(fd: number): boolean;
}
