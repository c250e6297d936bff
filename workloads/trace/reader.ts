import { InputError } from '../../machine/errors.js';
import { detectFormat, type NumberedLine } from './detection.js';
import { type Format, parseLine } from './formats.js';
import { BadLine, type Request } from './request.js';

const SAMPLE_LINES = 256;
const COMMENT = /#|\/\/|^\s*;/;

/** Turns a trace's lines into requests, in one pass, so that the lines may come from a pipe. */
export class TraceReader {
  readonly format: Format;
  private readonly sample: NumberedLine[] = [];
  private linesRead = 0;
  /** The line of the request that was handed out last. */
  private currentLine = 0;

  /** Without a `format`, it is detected. */
  constructor(
    private readonly file: string,
    private readonly lines: Iterator<string>,
    format?: Format,
  ) {
    for (let line = this.nextLine(); line; line = this.nextLine()) {
      if (this.sample.push(line) === SAMPLE_LINES) break;
    }
    if (this.sample.length === 0) throw this.emptiness();
    this.format = format ?? detectFormat(file, this.sample);
  }

  /** Can be gone through only once. */
  *requests(): Generator<Request> {
    let count = 0;
    for (let index = 0; ; index++) {
      const line = index < this.sample.length ? this.sample[index] : this.nextLine();
      if (line === undefined) break;
      const requests = this.parse(line, index === 0);
      count += requests.length;
      yield* requests;
    }
    if (count === 0) throw this.emptiness();
  }

  /** Gives a BadLine the place of the current request. Any other error is returned as it is. */
  locate(error: unknown): unknown {
    if (!(error instanceof BadLine)) return error;
    return new InputError(`${this.file}:${this.currentLine}: ${error.message}`, { cause: error });
  }

  private parse({ number, text }: NumberedLine, isFirst: boolean): Request[] {
    this.currentLine = number;
    try {
      return parseLine(this.format, text, isFirst);
    } catch (error) {
      throw this.locate(error);
    }
  }

  private nextLine(): NumberedLine | undefined {
    for (let next = this.lines.next(); !next.done; next = this.lines.next()) {
      this.linesRead++;
      const comment = next.value.search(COMMENT);
      const text = (comment < 0 ? next.value : next.value.slice(0, comment)).trim();
      if (text !== '') return { number: this.linesRead, text };
    }
    return undefined;
  }

  private emptiness(): InputError {
    return new InputError(`${this.file}: the trace is empty: it has no requests`);
  }
}
