/** Recordings on disk. */
import { randomUUID } from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  openSync,
  readFileSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError, messageOf } from '../../../machine/errors.js';
import { whyUnreadable } from '../input/text-file.js';
import { decodeRecording, encodeRecording } from './codec.js';
import { checkHeader, HEADER_BYTES } from './envelope.js';
import type { Recording } from './recording.js';

const WHY_UNWRITABLE: Record<string, string> = {
  ENOENT: 'its directory does not exist',
  ENOTDIR: 'a part of its path is not a directory',
  EACCES: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
};

function requireRegularFile(path: string): void {
  const stats = statSync(path);
  if (!stats.isFile())
    throw new Error(stats.isDirectory() ? 'it is a directory' : 'it is not a regular file');
}

function readStart(path: string): Buffer {
  const start = Buffer.alloc(HEADER_BYTES);
  const fd = openSync(path, 'r');
  try {
    return start.subarray(0, readSync(fd, start));
  } finally {
    closeSync(fd);
  }
}

export function readRecording(path: string): Recording {
  try {
    requireRegularFile(path);
    checkHeader(readStart(path), statSync(path).size);
    return decodeRecording(readFileSync(path));
  } catch (error) {
    throw new InputError(`cannot replay ${path}: ${whyUnreadable(path, error)}`);
  }
}

/** Where a recording will go. Making one tries the place out, so that a long run is not wasted on a wrong path. */
export class Destination {
  /** `inputs` are names on the command line that may be files, which the recording must not replace. */
  constructor(
    readonly path: string,
    inputs: readonly (string | undefined)[] = [],
  ) {
    this.withTemporary((temporary, target) => {
      if (path === '' || path.endsWith('/')) throw new Error('it is not the name of a file');
      if (statSync(target, { throwIfNoEntry: false })) {
        requireRegularFile(target);
        accessSync(target, constants.W_OK);
        if (inputs.some((input) => input && existsSync(input) && realpathSync(input) === target))
          throw new Error('it is an input of this command');
      }
      writeFileSync(temporary, '', { flag: 'wx' });
    });
  }

  /** A reader finds the old file or the whole new one. */
  write(recording: Recording): void {
    const bytes = encodeRecording(recording);
    this.withTemporary((temporary, target) => {
      writeFileSync(temporary, bytes, { flag: 'wx', flush: true });
      renameSync(temporary, target);
    });
  }

  private withTemporary(action: (temporary: string, target: string) => void): void {
    // Renaming onto a symbolic link would replace the link.
    const target = existsSync(this.path) ? realpathSync(this.path) : this.path;
    const temporary = join(dirname(target), `.brownout-${randomUUID()}.tmp`);
    try {
      action(temporary, target);
    } catch (error) {
      const cause = WHY_UNWRITABLE[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
      throw new InputError(`--record: cannot write ${this.path}: ${cause}`);
    } finally {
      if (existsSync(temporary)) rmSync(temporary);
    }
  }
}
