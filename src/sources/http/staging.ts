/** Records are staged in chunks, outside their tables, until the whole day has been fetched. */
import { randomUUID } from "node:crypto";

const CHUNK_CHARACTERS = 4 * 2 ** 20;

export interface DayFile {
  /** The logical name. */
  table: string;
  content: AsyncIterable<string>;
}

/** The storage that a fetch writes to: local directories or S3. */
export interface Destination {
  putChunk(name: string, text: string): Promise<void>;
  getChunk(name: string): Promise<string>;
  deleteChunk(name: string): Promise<void>;
  /** Writes all files invisibly, and then makes each visible atomically. */
  publish(date: string, files: DayFile[]): Promise<void>;
}

/** Appends to `chunks`. Chunk names are unique, so a retried invocation overwrites nothing. */
export class ChunkWriter {
  private text = "";

  constructor(
    private readonly destination: Destination,
    private readonly chunks: string[],
  ) {}

  async add(records: string[]): Promise<void> {
    if (records.length > 0) this.text += `${records.join("\n")}\n`;
    if (this.text.length >= CHUNK_CHARACTERS) await this.flush();
  }

  async flush(): Promise<void> {
    if (!this.text) return;
    const name = randomUUID();
    await this.destination.putChunk(name, this.text);
    this.chunks.push(name);
    this.text = "";
  }
}

/** The position of a record in a table's chunks. */
export interface ChunkPosition {
  chunk: number;
  line: number;
}

/** Advances `position` past each record that it yields. */
export async function* readStagedRecords(
  destination: Destination,
  chunks: string[],
  position: ChunkPosition,
): AsyncGenerator<string> {
  for (; position.chunk < chunks.length; position.chunk++, position.line = 0) {
    const lines = (await destination.getChunk(chunks[position.chunk] as string)).split("\n");
    while (position.line < lines.length - 1) yield lines[position.line++] as string;
  }
}

export async function* readChunks(destination: Destination, chunks: string[]): AsyncGenerator<string> {
  for (const name of chunks) yield await destination.getChunk(name);
}
