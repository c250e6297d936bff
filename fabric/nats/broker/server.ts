/** A NATS server that accepts connections, however it was come by. */
export interface Server {
  url: string;
  pid?: number;
  /** Why the server ended. It may also settle after `stop`. */
  death: Promise<string>;
  /** Undoes what the janitor cannot. */
  stop?(): Promise<void>;
}
