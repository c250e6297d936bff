const NOT_CODE = /\/\/.*|\/\*[\s\S]*?\*\/|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|`(?:\\.|[^`\\])*`/g;
const GENERATOR_NAME =
  /function\s*\*\s*(\w+)|(?:const|let)\s+(\w+)\s*=\s*function\s*\*|[{,]\s*\*\s*(\w+)\s*\(/g;
/** A call that is a statement of its own. */
const BARE_CALL = /(?<=(?:[;{}]|\belse|\b(?:if|for|while)\s*\(.*\))\s*)(?:this\.)?(\w+)\s*\(/g;

/**
 * Finds a call of one of the program's own generators whose result is thrown away. No run can notice that, since
 * the call does nothing, and a check that never runs would pass for one that held.
 */
export function findUndelegatedCall(source: string): { name: string; line: number } | undefined {
  const code = source.replace(NOT_CODE, (text) => text.replace(/[^\n]/g, ' '));
  const generators = new Set(
    [...code.matchAll(GENERATOR_NAME)].map((match) => match[1] ?? match[2] ?? match[3]),
  );
  const call = [...code.matchAll(BARE_CALL)].find(([, name]) => generators.has(name));
  return call && { name: call[1], line: code.slice(0, call.index).split('\n').length };
}
