const utf16 = (text) => Buffer.from(text, 'utf16le');

/** The ways in which editors save one text. */
export const SAVED_AS: Array<[string, (text: string) => Buffer]> = [
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-8 with a BOM', (text) => Buffer.from(`\uFEFF${text}`)],
  ['CRLF', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
  ['UTF-16', (text) => utf16(`\uFEFF${text}`)],
  ['big-endian UTF-16', (text) => utf16(`\uFEFF${text}`).swap16()],
  ['UTF-16 without a BOM', utf16],
  ['big-endian UTF-16 without a BOM', (text) => utf16(text).swap16()],
];
