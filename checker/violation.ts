export type ViolationKind = 'atomicity' | 'durability' | 'isolation' | 'invariant' | 'hang' | 'recovery';

export interface Finding {
  readonly kind: ViolationKind;
  readonly message: string;
  /** The transactions that it is about, such as `t2#17`. */
  readonly transactions?: readonly string[];
  /** A word of the heap that is wrong. */
  readonly word?: { readonly object: number; readonly offset: number };
}
