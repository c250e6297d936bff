/** The rolling hash of a recording's messages. It is part of the format: a change here makes every recording diverge. */
import type { Message } from '../machine/message.js';

/** Each step is a bijection of the hash, so one differing word can never cancel out. */
function mixWord(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function mixInteger(hash: number, value: number): number {
  return mixWord(mixWord(hash, value | 0), (value / 2 ** 32) | 0);
}

function mixBytes(hash: number, bytes: Uint8Array | null): number {
  if (bytes === null) return mixWord(hash, 0);
  let mixed = mixWord(hash, bytes.length);
  for (let i = 0; i < bytes.length; i++) mixed = mixWord(mixed, bytes[i]);
  return mixed;
}

/** A design's note is left out, since it has no bytes on the local fabric. Its effects show in later turns. */
export function hashTurn(earlier: number, cycle: number, message: Message): number {
  let hash = mixInteger(earlier, cycle);
  hash = mixWord(hash, message.from);
  hash = mixWord(hash, message.to);
  hash = mixWord(hash, message.kind);
  hash = mixWord(hash, message.cause);
  hash = mixWord(hash, message.requester);
  hash = mixInteger(hash, message.line);
  hash = mixInteger(hash, message.id);
  hash = mixInteger(hash, message.tag);
  return mixBytes(mixBytes(hash, message.data), message.mask);
}
