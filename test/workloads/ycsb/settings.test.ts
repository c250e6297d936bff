import { expect, test } from 'vitest';
import { InputError, messageOf } from '../../../machine/errors.js';
import type { Assignment } from '../../../machine/fields.js';
import { readSettings } from '../../../workloads/ycsb/settings.js';
import { ycsb } from '../../../workloads/ycsb/ycsb.js';
import { file, flags } from './fixtures.js';

function warningsOf(properties: Assignment[]) {
  const warnings: string[] = [];
  ycsb.create(properties, (message) => warnings.push(message));
  return warnings;
}

function refusalOf(properties: Assignment[]) {
  try {
    warningsOf(properties);
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return messageOf(error);
  }
  return expect.fail('the properties were accepted');
}

test("the defaults are those of YCSB's code, not of its template", () => {
  expect(readSettings([], expect.fail)).toMatchObject({
    requestdistribution: 'uniform',
    readproportion: 0.95,
    updateproportion: 0.05,
    fieldcount: 10,
    fieldlength: 100,
    maxscanlength: 1000,
    insertorder: 'hashed',
    insertcount: 1000,
  });
});

test('the last value wins in any letter case, even over a bad one', () => {
  const settings = readSettings([...file('fieldCount=many'), ...flags('FIELDCOUNT=3')], expect.fail);
  expect(settings.fieldcount).toBe(3);
});

test('operationcount is the length of a run, and 0 falls back with a warning', () => {
  expect(ycsb.create(file('operationcount=7'), expect.fail)).toMatchObject({ defaultTransactions: 7 });
  expect(ycsb.create(file('operationcount=0'), () => {})).toMatchObject({ defaultTransactions: 1000 });
  expect(warningsOf(file('operationcount=0'))).toEqual([expect.stringMatching(/^mix:1: .*no limit/)]);
});

test.each(['site.ycsb', 'com.yahoo.ycsb'])('the core workload of %s is taken in silence', (name) => {
  expect(warningsOf(file(`workload=${name}.workloads.CoreWorkload`))).toEqual([]);
});

test.each([
  [file('workload=my.Own'), /^mix:1: .*"my.Own".*the core workload runs in its place$/],
  [file('table=a Table=b'), /^mix:2: ignoring "Table": there is no database/],
  [flags('threadcount=4'), /^-p: ignoring "threadcount".*--threads$/],
  [file('recordcuont=5'), /^mix:1: .*"recordcuont"; did you mean "recordcount"\?$/],
  [file('keylength=16'), /^mix:1: ignoring unknown property "keylength"$/],
  [file('constructor=1'), /^mix:1: ignoring unknown property "constructor"$/],
])('%j gets one warning', (properties, pattern) => {
  expect(warningsOf(properties)).toEqual([expect.stringMatching(pattern)]);
});

test.each([
  [flags('recordcuont=5'), /^-p: unknown property "recordcuont"; did you mean "recordcount"\?$/],
  [file('requestdistribution=zipf'), /^mix:1: requestdistribution: .*did you mean "zipfian"/],
  [file('fieldcount=2 readproportion=-1'), /^mix:2: readproportion: must be at least 0$/],
  [file('recordcount=0'), /^mix:1: recordcount: must be at least 1$/],
  [file('readproportion=0 updateproportion=0'), /^mix:1: readproportion: every proportion is 0/],
  [file('scanproportion=1 structure=hash'), /^mix:2: structure: .*cannot scan.*"btree"$/],
  [file('insertstart=1000'), /^mix:1: insertstart: must be at most 999/],
  [file('insertstart=10 insertcount=991'), /^mix:2: insertcount: must be at most 990/],
  [file('minscanlength=5 maxscanlength=4'), /^mix:1: minscanlength: must be at most 4/],
  [file('fieldlengthdistribution=uniform minfieldlength=101'), /^mix:2: minfieldlength: must be at most 100/],
  [file('fieldcount=4096 fieldlength=1048576'), /^mix:2: fieldlength: one record .* is too large/],
])('%j is refused', (properties, pattern) => {
  expect(refusalOf(properties)).toMatch(pattern);
});

test.each([
  'recordcount=2000000',
  'recordcount=9000000000 insertstart=5000000000',
  'recordcount=90000000 insertcount=80000000',
  'fieldlength=1000000',
])('%s is too large, and the flags in the message mend it', (text) => {
  const [cause, advice] = refusalOf(file(text)).split('; try ');
  expect(cause).toMatch(/^mix:\d: .* at most 2 GiB$/);
  expect(advice).toMatch(/^-p recordcount=\d+/);
  expect(warningsOf([...file(text), ...flags(advice.replaceAll('-p ', ''))])).toEqual([]);
});
