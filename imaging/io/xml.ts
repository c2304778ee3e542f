// Parses as much XML as OME metadata and S3 listings use. Document types and their entities are never expanded.

const MAX_DEPTH = 100;
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
const TOKEN =
  /<!--.*?-->|<!\[CDATA\[(.*?)\]\]>|<[?!][^>]*>|<(\/?)([^\s<>/]+)((?:\s+[^\s<>=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*(\/?)>|([^<]+)/sy;
const ATTRIBUTE = /([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;

export class XmlElement {
  readonly children: XmlElement[] = [];
  text: string = "";

  /** Names are without their namespace prefix. */
  constructor(
    readonly name: string,
    readonly attributes: Readonly<Record<string, string | undefined>>,
  ) {}

  all(name: string): XmlElement[] {
    return this.children.filter((child) => child.name === name);
  }

  first(name: string): XmlElement | undefined {
    return this.children.find((child) => child.name === name);
  }
}

function unescapeXml(text: string): string {
  return text.replace(/&(?:#(x?)([\da-f]{1,6})|(amp|lt|gt|quot|apos));/gi, (_, hex, digits, name) =>
    name ? ENTITIES[name.toLowerCase()] : String.fromCodePoint(Number.parseInt(digits, hex ? 16 : 10)),
  );
}

/** Makes plain ASCII that is safe in text and in attributes. Control characters, which XML forbids, become spaces. */
export function escapeXml(text: string): string {
  return text.replace(/\p{Cc}/gu, " ").replace(/[&<>"']|[^ -~]/gu, (letter) => `&#${letter.codePointAt(0)};`);
}

/** Returns the root element. */
export function parseXml(text: string): XmlElement {
  const open = [new XmlElement("", {})];
  const tokens = new RegExp(TOKEN);
  while (tokens.lastIndex < text.length) {
    const token = tokens.exec(text);
    if (!token || open.length === 0 || open.length > MAX_DEPTH) throw new Error("its XML is not well formed");
    const [, verbatim, closing, name, attributes, empty, content] = token;
    const parent = open[open.length - 1];
    if (!name) parent.text += verbatim ?? unescapeXml(content ?? "");
    else if (closing) open.pop();
    else {
      const pairs = [...attributes.matchAll(ATTRIBUTE)].map(([, key, a, b]) => [key, unescapeXml(a ?? b)]);
      const element = new XmlElement(name.slice(name.indexOf(":") + 1), Object.fromEntries(pairs));
      parent.children.push(element);
      if (!empty) open.push(element);
    }
  }
  if (open.length !== 1 || open[0].children.length === 0) throw new Error("its XML is cut short");
  return open[0].children[0];
}
