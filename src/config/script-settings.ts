// The limits of Lua scripts.
import { GIB, MIB } from '../base/limits.js';
import { bytes, integer } from './types.js';

const LIVE = { isLive: true, isSecret: false };

export const SCRIPT_SETTINGS = {
  busyReplyThreshold: {
    ...LIVE,
    type: integer(0, Number.MAX_SAFE_INTEGER),
    initial: '5000',
    help: 'Milliseconds after which a script is stopped and its writes are undone. 0 is no limit. Also called lua-time-limit.',
  },
  luaMemoryLimit: {
    ...LIVE,
    type: bytes(MIB, GIB),
    initial: '256mb',
    help: "The most that a script's own values, its writes and its reply may each take.",
  },
};
