/** A refusal that the client is told about. The message is the whole error reply, its code included. */
export class ReplyError extends Error {}

/** A problem that the operator must fix. The message says what is wrong and what to do; no stack is shown. */
export class OperatorError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** The system refused a call, such as one to open a file. Its message names the call and the path. */
export function isSystemError(error: unknown): error is Error {
  return error instanceof Error && 'syscall' in error;
}
