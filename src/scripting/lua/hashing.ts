// Makes Lua hash every byte of a string, as Redis's Lua does.
//
// Lua 5.1 takes every nth byte, where n is (length >> 5) + 1. Records that differ only in an id then collide,
// and reading some thousands of them takes seconds.

/** In luaS_newlstr: i32.const 5, i32.shr_u, local.tee 5, i32.gt_u, if. */
const SAMPLING = Buffer.from('4105' + '76' + '2205' + '4b' + '0440', 'hex');
/** It leaves 0 of any length. */
const WHOLE_SHIFT = 31;

/** Changes the binary in place. */
export function withWholeHashes(binary: Buffer): Buffer {
  const at = binary.indexOf(SAMPLING);
  if (at < 0) throw new Error("Lua's binary hashes strings in an unknown way");
  binary[at + 1] = WHOLE_SHIFT;
  return binary;
}
