// Compiling our packages takes longer than all that `inspect` does, and Node 20 keeps no compiled code. So a command's
// first successful run leaves what it compiled beside each bundle, where only those can write who could change the
// bundle itself.
import { readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';

type Require = (id: string) => unknown;
type ModuleFunction = (require: Require, module: { exports: unknown }, file: string) => void;

const BUNDLE = '/bundle.cjs';
const ENDING = '.code-cache';

function readIfThere(file: string): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch {
    return undefined;
  }
}

/** Loads our packages' bundles with the code that an earlier run compiled. */
export class CodeCache {
  private readonly missed: { readonly script: Script; readonly folder: string; readonly name: string }[] = [];

  /** Each `command` has its own cache, since loading code that is not run costs time too. */
  constructor(
    private readonly command: string,
    private readonly nodeRequire: NodeJS.Require,
  ) {}

  /** The bundle goes into Node's own table of modules, so drivers that import its package get this instance. */
  load(file: string): unknown {
    const { cache } = this.nodeRequire;
    if (cache[file]) return cache[file].exports;
    const module = { id: file, filename: file, loaded: true, children: [], exports: {} };
    const require: Require = (id) => {
      if (id.endsWith(BUNDLE)) return this.load(id);
      return (id.startsWith('node:') ? this.nodeRequire : createRequire(file))(id);
    };
    (this.compile(file).runInThisContext() as ModuleFunction)(require, module, file);
    cache[file] = module as unknown as NodeJS.Module;
    return module.exports;
  }

  /** Where the packages cannot be written to, the command just starts more slowly. */
  save(): void {
    for (const { script, folder, name } of this.missed) {
      const staging = `${folder}/${this.command}.${process.pid}${ENDING}`;
      try {
        const outdated = readdirSync(folder).filter(
          (each) => each.startsWith(`${this.command}.`) && each.endsWith(ENDING),
        );
        for (const each of outdated) rmSync(`${folder}/${each}`, { force: true });
        // Flushed before it gets its name, since boards lose power and V8 trusts what it reads.
        writeFileSync(staging, script.createCachedData(), { flush: true });
        renameSync(staging, `${folder}/${name}`);
      } catch {
        return;
      }
    }
  }

  private compile(file: string): Script {
    const folder = file.slice(0, -BUNDLE.length);
    // V8 checks its own version and the length of the source, but neither the machine nor the content.
    const name = `${this.command}.${process.arch}-${statSync(file).mtimeMs}${ENDING}`;
    const source = `(function (require, module, __filename) {${readFileSync(file, 'utf8')}\n})`;
    const script = new Script(source, { filename: file, cachedData: readIfThere(`${folder}/${name}`) });
    if (script.cachedDataRejected !== false) this.missed.push({ script, folder, name });
    return script;
  }
}
