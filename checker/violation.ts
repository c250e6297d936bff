export type ViolationKind = 'atomicity' | 'durability' | 'isolation' | 'invariant' | 'hang' | 'recovery';

export interface Finding {
  readonly kind: ViolationKind;
  readonly message: string;
  /** The transactions that it is about, such as `t2#17`. */
  readonly transactions?: readonly string[];
}
