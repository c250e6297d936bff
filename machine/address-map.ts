export type MemoryPlan = {};
