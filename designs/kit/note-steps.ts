/** A design's `noteSteps`, from its generated enum, whose type also maps the numbers back to their names. */
export function stepsOf(steps: object): Record<string, number> {
  return Object.fromEntries(Object.entries(steps).filter(([, value]) => typeof value === 'number'));
}
