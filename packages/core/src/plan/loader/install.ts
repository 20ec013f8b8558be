/** What npm accepts as a package's name, none of which means anything to a shell. */
export function isPackageName(name: string): boolean {
  return /^(@\w[\w.-]*\/)?\w[\w.-]*$/.test(name);
}

export function installCommand(packageNames: Iterable<string>): string {
  return `npm install ${[...new Set(packageNames)].sort().join(' ')}`;
}
