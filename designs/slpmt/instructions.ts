/** What SLPMT adds to the instruction set. */

export const TX_BEGIN = 0;
export const TX_END = 1;
/** For recovery: gives the number of valid lines in this core's log. */
export const READ_TAIL = 2;
/** For recovery: empties that log. */
export const RESET_TAIL = 3;

/** The two flags of storeT, which make up a store's flavour. */
export const LOG_FREE = 1;
export const LAZY = 2;
