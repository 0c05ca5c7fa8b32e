// Runs one set of workloads. The other options are that set's own, which the top of its file lists.
//   npm run bench -- [--set json|records|search|collections] [OPTION]...
const SETS = { json: 'speed', records: 'records', search: 'search', collections: 'collections' };

const at = process.argv.indexOf('--set');
const set = at < 0 ? 'json' : process.argv.splice(at, 2)[1];
if (!Object.hasOwn(SETS, set)) throw new Error(`--set takes one of ${Object.keys(SETS).join(', ')}`);
await import(`./${SETS[set]}.js`);
