import { invalid } from '../errors/arguments.js';

/**
 * The text of a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, and with
 * its line ends made `\n`. Any other encoding would be a guess, so it throws `INVALID_ARGUMENT`.
 */
export function decodeText(bytes: Uint8Array): string {
  let text: string | undefined;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = undefined;
  }
  if (text === undefined || text.includes('\0'))
    throw invalid('It is neither UTF-8 nor UTF-16 text. Save it as UTF-8.');
  return text.replaceAll(/\r\n?/g, '\n');
}

/** Without a mark, UTF-16 shows in the zero bytes of its line ends and other ASCII, which UTF-8 text never has. */
function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const sample = bytes.subarray(0, 1024);
  const odd = sample.filter((byte, index) => byte === 0 && index % 2 === 1).length;
  const even = sample.filter((byte) => byte === 0).length - odd;
  if ((odd + even) * 10 <= sample.length) return 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}
