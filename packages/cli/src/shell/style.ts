/**
 * Styles are carried by marks that no input can guess, and become escape codes only after the whole line has
 * been made harmless. So text from a tree or an EDID cannot reach the terminal as a command, wherever it is put.
 */
const MARK = `\ue000${Math.random().toString(36).slice(2)}`;
const MARKS = new RegExp(`${MARK}:(\\d+);`, 'g');

// C0 and C1 controls, line separators, and the marks that reverse the direction of text.
const UNPRINTABLE = /[^\x20-\x7e\xa0-\u2027\u202f-\u2065\u206a-\uffff]/g;

function styled(on: number, off: number): (text: string) => string {
  return (text) => `${MARK}:${on};${text}${MARK}:${off};`;
}

export const bold = styled(1, 22);
export const dim = styled(2, 22);
export const red = styled(31, 39);
export const green = styled(32, 39);
export const yellow = styled(33, 39);

export function escapeUnprintable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function renderLine(line: string, hasColor: boolean): string {
  return escapeUnprintable(line).replace(MARKS, hasColor ? '\x1b[$1m' : '');
}
