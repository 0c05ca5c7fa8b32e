import { NEEDS } from './needs.js';

export default function reportMissing() {
  const missing = Object.values(NEEDS).filter(({ check }) => !check());
  const lines = missing.map((need) => `Skipped the tests of ${need.for}: they need ${need.what}.`);
  if (missing.length > 0 && process.env.REQUIRE_ALL_TESTS) throw new Error(lines.join('\n'));
  return () => lines.forEach((line) => console.log(line));
}
