// Reads a whole RDB file into databases, one record at a time, so that the caller decides when to pause.
import { binaryText } from '../base/bytes.js';
import { NO_ENTRY, valueOf, type Database } from '../keyspace/database.js';
import type { Keyspace } from '../keyspace/keyspace.js';
import { checkCode, skipKeyMeta, skipModuleItems, skipSlotImport } from '../rdb/foreign.js';
import {
  FIRST_CHECKSUMMED_VERSION,
  MAGIC,
  Malformed,
  moduleName,
  newestKnownVersion,
  Opcode,
  Unsupported,
} from '../rdb/format.js';
import type { RdbInput } from '../rdb/input.js';
import { quote } from '../resp/words.js';
import { EMPTY } from '../types/key-type.js';
import { isLoaded, loadValue } from '../types/table.js';
import { releaseTemporaries, temporary } from '../value/temporaries.js';
import { putMoved } from '../value/word.js';

const SHOWN_KEY_BYTES = 200;
/** The names under which RediSearch and valkey-search store their indexes. */
const SEARCH_MODULES = /^(ft_index\d|scdtype\d\d|Vk-Search)$/;

/** Loading can go on without it, if the operator says so. */
export class ForeignData extends Unsupported {}

export class RdbLoader {
  readonly aux = new Map<string, string>();
  /** What was passed over that is in no key. */
  readonly warnings = new Set<string>();
  keys = 0;
  skippedLibraries = 0;
  /** Where the record that is being read starts. */
  recordOffset = 0;
  /** Set at the end. */
  checksum = '';
  private db = 0;
  private deadline: bigint | undefined;

  constructor(
    private readonly input: RdbInput,
    private readonly keyspace: Keyspace,
    private readonly databases: readonly Database[],
    /** Without it, a key of an unsupported type stops the load. */
    private readonly onSkippedKey: ((db: number, key: Buffer) => void) | undefined,
  ) {}

  /** Returns whether there is more. Throws Malformed or Unsupported. */
  step(): boolean {
    try {
      return this.readRecord();
    } catch (error) {
      const { version } = this.input;
      const newest = newestKnownVersion(version);
      if (!(error instanceof Malformed) || version <= newest) throw error;
      // It may well be sound, so nothing must try to repair it.
      const finding = `at offset ${this.recordOffset} ${error.message}`;
      this.recordOffset = 0;
      throw new Unsupported(`it has RDB version ${version}, the newest known is ${newest}, and ${finding}`);
    }
  }

  private readRecord(): boolean {
    const { input } = this;
    if (input.offset === 0) this.readHeader();
    this.recordOffset = input.offset;
    const opcode: Opcode = input.byte();
    switch (opcode) {
      case Opcode.End:
        this.verifyChecksum();
        return false;
      case Opcode.SelectDb:
        this.db = input.length();
        break;
      case Opcode.ExpireMs:
        this.deadline = input.bytes(8).readBigInt64LE();
        break;
      case Opcode.ExpireSeconds:
        this.deadline = BigInt(input.bytes(4).readInt32LE()) * 1000n;
        break;
      case Opcode.Aux:
        this.aux.set(binaryText(input.string()), binaryText(input.string()));
        break;
      case Opcode.ModuleAux:
        this.skipModuleData(moduleName(input.longLength()));
        break;
      case Opcode.Function:
        input.string();
        this.skippedLibraries++;
        this.warnings.add('Skipped the libraries of Lua functions, which respjson does not support');
        break;
      case Opcode.KeyMetaOrSlotImport:
        (input.isValkey ? skipSlotImport : skipKeyMeta)(input);
        this.warnings.add(
          input.isValkey
            ? 'Loaded the keys of slots that were still being imported, which may be incomplete'
            : 'Skipped the metadata that modules attach to keys',
        );
        break;
      case Opcode.Frequency:
        input.byte();
        break;
      case Opcode.Idle:
      case Opcode.ResizeDb:
      case Opcode.SlotInfo:
        for (let left = opcode === Opcode.Idle ? 1 : opcode === Opcode.ResizeDb ? 2 : 3; left > 0; left--)
          input.length();
        break;
      default:
        this.readKey(opcode);
    }
    return true;
  }

  private readHeader(): void {
    const header = binaryText(this.input.bytes(MAGIC.length + 4));
    if (!/^(REDIS\d{4}|VALKEY\d{3})$/.test(header)) throw new Malformed('it is not an RDB file');
    this.input.version = Number(header.replace(/\D/g, ''));
  }

  private readKey(code: number): void {
    const { input, keyspace, deadline } = this;
    const { store } = keyspace;
    const database = this.databases.at(this.db);
    if (!database) throw new Unsupported(`it uses database ${this.db}, which needs a larger \`databases\` setting`);
    checkCode(input, code);
    this.deadline = undefined;
    const key = input.string();
    const shown = (): string => quote(binaryText(key.subarray(0, SHOWN_KEY_BYTES)));
    if (database.find(key) !== NO_ENTRY) throw new Malformed(`key ${shown()} appears twice`);
    const mark = store.temporaries;
    try {
      const value = temporary(store);
      const type = loadValue(input, code, store, value);
      if (type === EMPTY) return;
      if (!isLoaded(type)) {
        if (!this.onSkippedKey)
          throw new ForeignData(`key ${shown()} has the type ${type.name}, which respjson does not support`);
        type.skip(input);
        return this.onSkippedKey(this.db, key);
      }
      const entry = database.add(key, 0, key.length, type, 0);
      putMoved(store, valueOf(entry), value);
      keyspace.markUsed(database, entry);
      if (deadline !== undefined) database.deadlines.set(entry, deadline);
      this.keys++;
    } finally {
      releaseTemporaries(store, mark);
    }
  }

  private skipModuleData(name: string): void {
    skipModuleItems(this.input);
    this.warnings.add(
      SEARCH_MODULES.test(name)
        ? "Skipped the search module's own data. The documents are all here: create the indexes again with FT.CREATE"
        : `Skipped what the module ${name} keeps outside keys`,
    );
  }

  private verifyChecksum(): void {
    const expected = this.input.checksum();
    this.checksum = expected.toString('hex');
    if (this.input.version < FIRST_CHECKSUMMED_VERSION) return;
    const stored = this.input.bytes(8);
    // Redis stores zeros when its checksums are turned off.
    if (stored.some((byte) => byte !== 0) && !stored.equals(expected)) throw new Malformed('the checksum is wrong');
  }
}
