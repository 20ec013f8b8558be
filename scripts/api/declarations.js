// Reads what a package exports from its built declarations.
import { join, sep } from 'node:path';
import ts from 'typescript';

/** @typedef {ReturnType<typeof import('../workspace.js').workspacePackages>[number]} WorkspacePackage */

/**
 * @typedef {object} Item
 * @property {string} name
 * @property {string} doc Its own doc comment, as Markdown.
 * @property {string} bare Its declaration, without comments.
 * @property {string} commented Its declaration, with the comments of its members.
 */

/**
 * @typedef {object} Section
 * @property {string | undefined} specifier What it is imported from. Undefined for types that exports only mention.
 * @property {Item[]} items
 * @property {Map<string, string[]>} reexports Names, by the package that declares them.
 */

const PRINTERS = { bare: ts.createPrinter({ removeComments: true }), commented: ts.createPrinter() };

/**
 * @param {WorkspacePackage} pkg
 * @returns {[specifier: string, file: string][]}
 */
function entriesOf({ directory, json }) {
  return Object.entries(json.exports).flatMap(([subpath, entry]) =>
    typeof entry === 'string'
      ? []
      : [[json.name + subpath.slice(1), join(directory, entry.default.replace(/\.js$/, '.d.ts'))]],
  );
}

/**
 * A private constructor stays, since it is what forbids `new`.
 * @param {ts.ClassElement} member
 * @returns {boolean}
 */
function isVisible(member) {
  const isPrivate = (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) !== 0;
  return (
    ts.isConstructorDeclaration(member) ||
    !(isPrivate || (member.name && ts.isPrivateIdentifier(member.name)))
  );
}

/**
 * @param {ts.Declaration} declaration
 * @returns {ts.Node}
 */
function statementOf(declaration) {
  if (ts.isVariableDeclaration(declaration)) return declaration.parent.parent;
  if (!ts.isClassDeclaration(declaration)) return declaration;
  const { modifiers, name, typeParameters, heritageClauses, members } = declaration;
  const visible = members.filter(isVisible);
  return ts.factory.updateClassDeclaration(
    declaration,
    modifiers,
    name,
    typeParameters,
    heritageClauses,
    visible,
  );
}

/**
 * @param {{ name: string }} a
 * @param {{ name: string }} b
 * @returns {number}
 */
function byName(a, b) {
  return a.name.localeCompare(b.name, 'en');
}

export class Declarations {
  /** @param {WorkspacePackage[]} packages */
  constructor(packages) {
    this.packages = packages;
    const files = packages.flatMap(entriesOf).map(([, file]) => file);
    this.program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] });
    this.checker = this.program.getTypeChecker();
  }

  /**
   * @param {WorkspacePackage} pkg
   * @returns {Section[]}
   */
  sectionsOf(pkg) {
    /** @type {Set<ts.Symbol>} */
    const reached = new Set();
    /** @type {Section[]} */
    const sections = entriesOf(pkg).map(([specifier, file]) => {
      /** @type {Section} */
      const section = { specifier, items: [], reexports: new Map() };
      for (const exported of this.#exportsOf(file)) {
        const symbol = this.#resolve(exported);
        const owner = this.#ownerOf(symbol)?.json.name ?? 'a dependency';
        if (owner === pkg.json.name) {
          reached.add(symbol);
          section.items.push(this.#describe(symbol, exported.name));
        } else section.reexports.set(owner, [...(section.reexports.get(owner) ?? []), exported.name]);
      }
      return section;
    });
    const exportedCount = reached.size;
    for (const symbol of reached) {
      for (const each of this.#mentionedBy(symbol)) if (this.#ownerOf(each) === pkg) reached.add(each);
    }
    const items = [...reached].slice(exportedCount).map((symbol) => this.#describe(symbol, symbol.name));
    if (items.length > 0)
      sections.push({ specifier: undefined, items: items.sort(byName), reexports: new Map() });
    return sections;
  }

  /**
   * @param {string} file
   * @returns {ts.Symbol[]}
   */
  #exportsOf(file) {
    const source = this.program.getSourceFile(file);
    const module = source && this.checker.getSymbolAtLocation(source);
    if (!module) throw new Error(`${file} is missing; run "npm run build".`);
    return this.checker.getExportsOfModule(module).sort(byName);
  }

  /**
   * @param {ts.Symbol} symbol
   * @returns {ts.Symbol}
   */
  #resolve(symbol) {
    return symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  /**
   * @param {ts.Symbol} symbol
   * @returns {WorkspacePackage | undefined}
   */
  #ownerOf(symbol) {
    const file = symbol.declarations?.[0]?.getSourceFile().fileName;
    return this.packages.find(({ directory }) => file?.startsWith(join(directory, 'dist') + sep));
  }

  /**
   * The top-level declarations that this one names.
   * @param {ts.Symbol} symbol
   * @returns {ts.Symbol[]}
   */
  #mentionedBy(symbol) {
    /** @type {ts.Symbol[]} */
    const found = [];
    /** @param {ts.Node} node */
    const visit = (node) => {
      const named = ts.isIdentifier(node) ? this.checker.getSymbolAtLocation(node) : undefined;
      const target = named && this.#resolve(named);
      const isTopLevel = target?.declarations?.some(
        (each) => ts.isVariableDeclaration(each) || each.parent === each.getSourceFile(),
      );
      if (target && isTopLevel) found.push(target);
      ts.forEachChild(node, visit);
    };
    symbol.declarations?.forEach(visit);
    return found;
  }

  /**
   * @param {ts.Symbol} symbol
   * @param {string} name
   * @returns {Item}
   */
  #describe(symbol, name) {
    /** @param {ts.Printer} printer */
    const print = (printer) =>
      (symbol.declarations ?? [])
        .map((each) => printer.printNode(ts.EmitHint.Unspecified, statementOf(each), each.getSourceFile()))
        .map((text) =>
          text.replace(/^\/\*\*.*?\*\/\s*/s, '').replace(/^(export )?(default )?(declare )?/, ''),
        )
        .join('\n');
    const doc = ts.displayPartsToString(symbol.getDocumentationComment(this.checker));
    return { name, doc, bare: print(PRINTERS.bare), commented: print(PRINTERS.commented) };
  }
}
