/** Runs the commands in ARGV, each after the number of its words. */
const BATCH = `
  local at = 1
  while ARGV[at] do
    redis.pcall(unpack(ARGV, at + 1, at + ARGV[at]))
    at = at + ARGV[at] + 1
  end`;

export const KILLED = /^-ERR Script killed, and its writes undone/;

export const batch = (commands: unknown[][], ending = '') => [
  'EVAL',
  `${BATCH} ${ending}`,
  0,
  ...commands.flatMap((command) => [command.length, ...command]),
];

/** A script that the server stops once it has run the commands. */
export const doomed = (commands: unknown[][]) => batch(commands, 'string.rep("x", 2^30)');
