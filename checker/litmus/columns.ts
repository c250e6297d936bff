import { unknownName } from '../../machine/errors.js';
import { atFinalSection } from './final-section.js';
import { parseInstruction } from './instructions.js';
import { atEndOfCell } from './operands.js';
import type { Source } from './source.js';
import type { Instruction } from './test.js';

export interface Column {
  readonly instructions: Instruction[];
  readonly labels: Map<string, number>;
}

/** Reads the table of code, which has a column for each thread. */
export function parseColumns(source: Source): Column[] {
  const columns = parseHeadings(source);
  while (!atFinalSection(source)) parseRow(source, columns);
  for (const column of columns) checkJumps(source, column);
  return columns;
}

function parseHeadings({ tokens }: Source): Column[] {
  const columns: Column[] = [];
  do {
    if (!tokens.accept(`p${columns.length}`)) throw tokens.unexpected(`the heading "P${columns.length}"`);
    columns.push({ instructions: [], labels: new Map() });
  } while (tokens.accept('|'));
  tokens.expect(';');
  return columns;
}

function parseRow(source: Source, columns: readonly Column[]): void {
  const { tokens } = source;
  if (tokens.accept(';')) return;
  const { lineNumber } = tokens;
  for (const [index, column] of columns.entries()) {
    parseCell(source, column);
    const last = index === columns.length - 1;
    if (tokens.accept(last ? ';' : '|') || (last && atFinalSection(source))) continue;
    if (!atEndOfCell(source)) throw tokens.unexpected(last ? '";"' : '"|"');
    throw tokens.error(`this row needs one cell for each thread, ${columns.length} in all`, lineNumber);
  }
}

function parseCell(source: Source, { instructions, labels }: Column): void {
  const { tokens } = source;
  while (tokens.atName() && tokens.peek(1) === ':') {
    const label = tokens.take();
    if (labels.has(label)) throw tokens.error(`the label "${label}" appears twice in one thread`);
    labels.set(label, instructions.length);
    tokens.expect(':');
  }
  if (!atEndOfCell(source)) instructions.push(parseInstruction(source));
}

function checkJumps({ tokens }: Source, { instructions, labels }: Column): void {
  for (const { operation, lineNumber } of instructions) {
    if (operation.kind === 'jump' && !labels.has(operation.label)) {
      throw tokens.error(unknownName('label', operation.label, [...labels.keys()]), lineNumber);
    }
  }
}
