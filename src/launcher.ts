#!/usr/bin/env node
// Starts the command from the bytecode that the build kept for this Node, which spares reading its source. Another Node
// finds none, and compiles the source as usual.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

type Command = (require: NodeJS.Require, filename: string) => void;

function compile(filename: string): Command {
  const bytecode = `${filename}.${process.version}-${process.platform}-${process.arch}`;
  const cachedData = existsSync(bytecode) ? readFileSync(bytecode) : undefined;
  return new Script(readFileSync(filename, 'utf8'), { filename, cachedData }).runInThisContext() as Command;
}

const command = fileURLToPath(new URL('command.cjs', import.meta.url));
compile(command)(createRequire(command), command);
