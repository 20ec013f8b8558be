type Child = Node | string | false | undefined;

/** Strings become text nodes: the page never parses markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child !== false && child !== undefined));
  return made;
}

export function button(text: string, onClick: () => void, meaning?: string): HTMLButtonElement {
  const made = element('button', '', text);
  made.type = 'button';
  if (meaning) made.title = made.ariaLabel = meaning;
  made.addEventListener('click', onClick);
  return made;
}

/** Buttons of which one is pressed, at first the first. */
export function choice<Value>(
  options: readonly (readonly [string, Value])[],
  onChoice: (value: Value) => void,
): HTMLElement {
  const press = (chosen: number): void =>
    buttons.forEach((each, index) => each.setAttribute('aria-pressed', String(index === chosen)));
  const buttons = options.map(([text, value], index) =>
    button(text, () => {
      press(index);
      onChoice(value);
    }),
  );
  press(0);
  return element('div', 'buttons', ...buttons);
}

/** However often it is asked for, `work` runs once before the next frame. */
export function oncePerFrame(work: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      work();
    });
  };
}

export function clamp(value: number, min: number, max: number): number {
  return Math.max(min, Math.min(max, value));
}
