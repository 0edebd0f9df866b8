// "imports" in package.json maps this name to the bundle of index.ts, which only the build can make.

declare module '#pages' {
  /** One document that holds its own script and style. */
  export interface Page {
    /** Its content security policy, which lets it run nothing else. */
    readonly policy: string;
    html(data?: object): string;
  }

  export const admin: Page;
  export const inspector: Page;
}
