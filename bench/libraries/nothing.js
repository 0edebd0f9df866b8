// The base line for import times.
export const nothing = undefined;
