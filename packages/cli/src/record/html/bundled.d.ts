/** The file and what it imports, bundled for a browser; see scripts/inline.js. */
declare module '*?bundled' {
  const text: string;
  export default text;
}
