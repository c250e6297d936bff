import { isAlias, isMap, isScalar, LineCounter, type ParsedNode, parseDocument, type YAMLMap } from 'yaml';
import { InputError, unknownName } from '../../../machine/errors.js';
import type { Assignment } from '../../../machine/fields.js';
import { PRESETS, type Preset } from '../../../machine/presets.js';

const FORMAT_VERSION = 1;

export function presetAssignments({ id, settings }: Preset): Assignment[] {
  return Object.entries(settings).map(([key, value]) => ({ key, value, origin: `preset ${id}` }));
}

/**
 * A machine file is YAML, or JSON, which YAML includes. Keys may be nested or dotted. Beside the settings it may
 * have a `version`, and a `preset` to start from.
 */
export function parseMachineFile(text: string, file: string): Assignment[] {
  const all = new Flattener(text, file).assignments();
  const [version, preset] = ['version', 'preset'].map((name) =>
    all.find(({ key }) => key.toLowerCase() === name),
  );
  if (version && Number(version.value) !== FORMAT_VERSION) {
    throw new InputError(
      `${version.origin}: this program reads machine files of version ${FORMAT_VERSION}, not ${version.value}`,
    );
  }
  return [
    ...(preset ? basePreset(preset) : []),
    ...all.filter((item) => item !== version && item !== preset),
  ];
}

function basePreset({ value, origin }: Assignment): Assignment[] {
  const preset = PRESETS.find(({ id }) => id === value.toLowerCase());
  if (preset) return presetAssignments(preset);
  const ids = PRESETS.map(({ id }) => id);
  throw new InputError(`${origin}: ${unknownName('preset', value, ids)}`);
}

/** Turns a document into dotted keys, each with its line. */
class Flattener {
  private readonly lines = new LineCounter();
  private readonly document: ReturnType<typeof parseDocument>;
  private readonly found = new Map<string, Assignment>();

  constructor(
    text: string,
    private readonly file: string,
  ) {
    // With the failsafe schema every scalar stays the text that the user wrote.
    const options = { schema: 'failsafe', lineCounter: this.lines, prettyErrors: false } as const;
    this.document = parseDocument(text.replace(/\r\n?/g, '\n'), options);
  }

  assignments(): Assignment[] {
    const { errors, contents } = this.document;
    if (errors.length > 0) throw new InputError(`${this.placeOf(errors[0].pos[0])}: ${errors[0].message}`);
    if (!isMap(contents)) throw new InputError(`${this.file}: expected settings such as "cores: 8"`);
    this.addMap(contents, '');
    return [...this.found.values()];
  }

  private placeOf(offset: number): string {
    return `${this.file}:${this.lines.linePos(offset).line}`;
  }

  private addMap(map: YAMLMap, prefix: string): void {
    for (const pair of map.items) {
      const key = `${prefix}${String(pair.key).trim()}`;
      const origin = this.placeOf((pair.key as ParsedNode | null)?.range[0] ?? 0);
      const value = isAlias(pair.value) ? pair.value.resolve(this.document) : pair.value;
      // Settings are two levels deep, and stopping there also ends an alias that contains itself.
      if (isMap(value) && prefix === '') this.addMap(value, `${key}.`);
      else if (isScalar(value) && value.value !== '')
        this.add({ key, value: String(value.value).trim(), origin });
      else throw new InputError(`${origin}: ${key} needs a single value`);
    }
  }

  private add(assignment: Assignment): void {
    const earlier = this.found.get(assignment.key.toLowerCase());
    if (earlier)
      throw new InputError(`${assignment.origin}: ${assignment.key} is already set at ${earlier.origin}`);
    this.found.set(assignment.key.toLowerCase(), assignment);
  }
}
