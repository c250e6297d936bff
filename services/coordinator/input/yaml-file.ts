import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type ParsedNode,
  parseDocument,
  type YAMLMap,
} from 'yaml';
import { InputError } from '../../../machine/errors.js';
import type { Assignment } from '../../../machine/fields.js';

export interface Entry {
  readonly key: string;
  readonly value: unknown;
  /** `file:line` */
  readonly origin: string;
}

/** A YAML file, or JSON, which YAML includes. Every value stays the text that the user wrote, and has its line. */
export class YamlFile {
  readonly root: YAMLMap;
  private readonly lines = new LineCounter();
  private readonly document: ReturnType<typeof parseDocument>;

  /** `expected` says what a file of this kind holds. */
  constructor(
    text: string,
    private readonly file: string,
    expected: string,
  ) {
    const options = { schema: 'failsafe', lineCounter: this.lines, prettyErrors: false } as const;
    this.document = parseDocument(text.replace(/\r\n?/g, '\n'), options);
    const { errors, contents } = this.document;
    if (errors.length > 0) throw new InputError(`${this.placeOf(errors[0].pos[0])}: ${errors[0].message}`);
    if (!isMap(contents)) throw new InputError(`${file}: expected ${expected}`);
    this.root = contents;
  }

  private placeOf(offset: number): string {
    return `${this.file}:${this.lines.linePos(offset).line}`;
  }

  private resolve(node: unknown): unknown {
    return isAlias(node) ? node.resolve(this.document) : node;
  }

  entries(map: YAMLMap, prefix = ''): Entry[] {
    return map.items.map((pair) => ({
      key: `${prefix}${String(pair.key).trim()}`,
      value: this.resolve(pair.value),
      origin: this.placeOf((pair.key as ParsedNode | null)?.range[0] ?? 0),
    }));
  }

  /** The items of a list, each under the list's key. */
  items({ key, value, origin }: Entry): Entry[] {
    if (!isSeq(value)) throw new InputError(`${origin}: ${key} needs a list, with a "-" before each item`);
    return value.items.map((item) => ({
      key,
      value: this.resolve(item),
      origin: this.placeOf((item as ParsedNode).range[0]),
    }));
  }

  mapIn({ key, value, origin }: Entry): YAMLMap {
    if (!isMap(value)) throw new InputError(`${origin}: ${key} needs keys with values`);
    return value;
  }

  /** Keys may be nested or dotted. They are two levels deep, and stopping there also ends an alias that contains itself. */
  assignments(map: YAMLMap): Assignment[] {
    const leaves = this.entries(map).flatMap((entry) =>
      isMap(entry.value) ? this.entries(entry.value, `${entry.key}.`) : entry,
    );
    return withoutRepeats(leaves).map(assignmentOf);
  }
}

export function assignmentOf({ key, value, origin }: Entry): Assignment {
  if (!isScalar(value) || value.value === '') throw new InputError(`${origin}: ${key} needs a single value`);
  return { key, value: String(value.value).trim(), origin };
}

/** YAML itself refuses a repeated key only in the very same spelling. */
export function withoutRepeats(entries: Entry[]): Entry[] {
  for (const entry of entries) {
    const first = entries.find(({ key }) => key.toLowerCase() === entry.key.toLowerCase()) as Entry;
    if (first !== entry)
      throw new InputError(`${entry.origin}: ${entry.key} is already set at ${first.origin}`);
  }
  return entries;
}

/** A file that gives none has the first. */
export function checkVersion(version: Assignment | undefined, kind: string, current: number): void {
  if (version && Number(version.value) !== current)
    throw new InputError(
      `${version.origin}: this program reads ${kind} of version ${current}, not ${version.value}`,
    );
}
