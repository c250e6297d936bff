/** Java's `.properties` syntax, in which YCSB's workload files are written. */
import { InputError } from '../../machine/errors.js';
import type { Assignment } from '../../machine/fields.js';

/** One entry with its continuation lines joined, and the number of the line on which it starts. */
interface LogicalLine {
  readonly text: string;
  readonly number: number;
}

const BLANKS = ' \t\f';
const SEPARATORS = '=:';
const CONTROL_ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/** Every assignment in order, repeated keys too. As in Java, a value keeps its trailing spaces. */
export function parseProperties(text: string, file: string): Assignment[] {
  return logicalLines(text).map((line) => assignmentOf(line.text, `${file}:${line.number}`));
}

function logicalLines(text: string): LogicalLine[] {
  const lines: LogicalLine[] = [];
  // Java would take a byte-order mark as part of the first key, which no author means.
  const physicalLines = text.replace(/^\uFEFF/, '').split(/\r\n|\r|\n/);
  let joined = '';
  let number = 0;
  for (const [index, physical] of physicalLines.entries()) {
    const part = physical.slice(pastBlanks(physical, 0));
    if (joined === '') {
      if (part.startsWith('#') || part.startsWith('!')) continue;
      number = index + 1;
    }
    const continues = endsInLoneBackslash(part);
    joined += continues ? part.slice(0, -1) : part;
    if (continues && index < physicalLines.length - 1) continue;
    if (joined !== '') lines.push({ text: joined, number });
    joined = '';
  }
  return lines;
}

function endsInLoneBackslash(text: string): boolean {
  let backslashes = 0;
  while (text[text.length - 1 - backslashes] === '\\') backslashes++;
  return backslashes % 2 === 1;
}

function pastBlanks(text: string, from: number): number {
  let at = from;
  while (at < text.length && BLANKS.includes(text[at])) at++;
  return at;
}

function endOfKey(text: string): number {
  let at = 0;
  while (at < text.length && !BLANKS.includes(text[at]) && !SEPARATORS.includes(text[at])) {
    at += text[at] === '\\' ? 2 : 1;
  }
  return at;
}

function assignmentOf(text: string, origin: string): Assignment {
  const keyEnd = endOfKey(text);
  const separator = pastBlanks(text, keyEnd);
  const hasSeparator = separator < text.length && SEPARATORS.includes(text[separator]);
  const valueStart = hasSeparator ? pastBlanks(text, separator + 1) : separator;
  return {
    key: unescaped(text.slice(0, keyEnd), origin),
    value: unescaped(text.slice(valueStart), origin),
    origin,
  };
}

function unescaped(text: string, origin: string): string {
  return text.replace(/\\(u.{0,4}|.)/gs, (sequence: string, body: string): string => {
    if (body[0] !== 'u') return CONTROL_ESCAPES[body] ?? body;
    if (!/^u[0-9a-fA-F]{4}$/.test(body)) {
      throw new InputError(
        `${origin}: "${sequence}" needs four hexadecimal digits after \\u; write \\\\ for a backslash`,
      );
    }
    return String.fromCharCode(Number.parseInt(body.slice(1), 16));
  });
}
