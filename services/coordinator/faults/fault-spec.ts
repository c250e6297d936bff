/** A fault as users write it: one action with its target, at most one trigger, and what else the action takes. */
import { WORD_BYTES } from '../../../machine/bytes.js';
import { InputError } from '../../../machine/errors.js';
import {
  type Assignment,
  choice,
  count,
  duration,
  fieldNamed,
  parseFields,
  size,
  text,
  type Values,
} from '../../../machine/fields.js';

/** The `RunSpec.Fault` of proto/cluster.proto. */
export interface FaultSpec {
  readonly keys: Assignment[];
}

export const FAULT_KEYS = {
  delay: text('', 'a link such as core-0>memctl-1, or actors with all their links'),
  hold: text('', 'the same, and an actor that is held does nothing at all'),
  partition: choice(['sockets'], 'holds every link between two sockets'),
  cut: text('', 'actors that lose power, while the others run on'),
  battery: text('', 'controllers whose queues are lost at the power loss'),
  tear: text('', 'controllers whose newest queued line is written only in part at the power loss'),
  at: duration('0ns', 'a time from the start of the work'),
  commits: count(1, 'a number of commits'),
  message: text('', 'a kind of message, just before it is handled'),
  from: text('all', "that message's sender"),
  to: text('all', 'its receiver'),
  line: text('', 'its line: an address, or the name of a word such as marker'),
  nth: count(1, 'how many such messages one receiver must have had'),
  by: duration('0ns', 'what a delay adds to each message'),
  for: duration('20us', 'how long it lasts; for a cut, how long the others run on at most'),
  keeps: count(0, 'the oldest writes that a failing battery still drains', { min: 0 }),
  bytes: size('8B', 'the bytes of a torn line that are written', {
    min: WORD_BYTES,
    max: 56,
    unit: WORD_BYTES,
  }),
};

type Key = keyof typeof FAULT_KEYS;

/** The further keys of each action. */
const ACTIONS = {
  delay: { needs: ['by'], takes: ['for'] },
  hold: { needs: ['for'], takes: [] },
  partition: { needs: ['for'], takes: [] },
  cut: { needs: [], takes: ['for'] },
  battery: { needs: [], takes: ['keeps'] },
  tear: { needs: [], takes: ['bytes'] },
} satisfies Record<string, { needs: Key[]; takes: Key[] }>;
const TRIGGERS = { at: [], commits: [], message: ['from', 'to', 'line', 'nth'] } satisfies Record<
  string,
  Key[]
>;

export interface CheckedFault {
  readonly action: keyof typeof ACTIONS;
  readonly trigger: keyof typeof TRIGGERS | undefined;
  readonly values: Values<typeof FAULT_KEYS>;
  has(key: Key): boolean;
  /** For messages: where the user wrote that key, and its name. */
  where(key: Key): string;
}

export function describeFaultSpec({ keys }: FaultSpec): string {
  return keys.map(({ key, value }) => `${key}=${value}`).join(',');
}

function chooseAmong<K extends string>(choices: Record<K, unknown>, given: readonly string[]): K[] {
  return (Object.keys(choices) as K[]).filter((name) => given.includes(name));
}

export function checkFault({ keys }: FaultSpec): CheckedFault {
  const values = parseFields(FAULT_KEYS, keys, 'key of a fault');
  const given = keys.map(({ key }) => fieldNamed(FAULT_KEYS, key) as Key);
  const where = (key: Key): string => `${(keys[given.indexOf(key)] ?? keys[0]).origin}: ${key}`;
  const [actions, triggers] = [chooseAmong(ACTIONS, given), chooseAmong(TRIGGERS, given)];
  if (actions.length !== 1)
    throw new InputError(`${keys[0]?.origin}: a fault has exactly one of ${Object.keys(ACTIONS).join(', ')}`);
  if (triggers.length > 1)
    throw new InputError(`${where(triggers[1])}: this fault already has ${triggers[0]}`);
  const [action, trigger] = [actions[0], triggers.at(0)];
  const { needs, takes } = ACTIONS[action];
  const allowed: Key[] = [action, ...needs, ...takes, ...(trigger ? [trigger, ...TRIGGERS[trigger]] : [])];
  const stray = given.find((key, i) => !allowed.includes(key) || given.indexOf(key) < i);
  if (stray)
    throw new InputError(
      `${where(stray)}: ${allowed.includes(stray) ? 'is set twice' : `does not go with ${[action, ...triggers].join(' and ')} alone`}`,
    );
  const missing = (needs as Key[]).find((key) => !given.includes(key));
  if (missing) throw new InputError(`${where(action)}: needs a time, such as ${missing}=5us`);
  return { action, trigger, values, has: (key) => given.includes(key), where };
}

export function cutsPower({ action, trigger }: CheckedFault): boolean {
  return action === 'cut' || (isDamage(action) && trigger !== undefined);
}

/** These act at a power loss, and break what designs assume. */
export function isDamage(action: CheckedFault['action']): boolean {
  return action === 'battery' || action === 'tear';
}
