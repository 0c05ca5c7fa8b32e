import { readFileSync } from 'node:fs';

/** The content of a page's code blocks in one language. */
export function codeBlocks(page: string, language: string) {
  return [...readFileSync(page, 'utf8').matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .filter((block) => block[1] === language)
    .map((block) => block[2]);
}
