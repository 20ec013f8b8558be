export type Members = Readonly<Record<string | symbol, unknown>>;
export type Method = (...args: unknown[]) => unknown;

/** Stands for `target`, with what `replace` gives in place of its members. Private fields go on working. */
export function standIn<T extends object>(target: T, replace: (name: string, member: unknown) => unknown): T {
  return new Proxy({} as T, {
    get(_, key) {
      const member = (target as Members)[key];
      const bound = typeof member === 'function' ? (member as Method).bind(target) : member;
      return (typeof key === 'string' ? replace(key, bound) : undefined) ?? bound;
    },
  });
}

/** Stands for `target`, with these members in place of its own. */
export function withMembers<T extends object>(target: T, members: Partial<T>): T {
  return standIn(target, (name) => (Object.hasOwn(members, name) ? (members as Members)[name] : undefined));
}
