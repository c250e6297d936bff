/** A thread of `--jobs`: it answers each task that it is sent. */
import { parentPort } from 'node:worker_threads';
import { perform, type Task } from './task.js';

parentPort?.on('message', async (task: Task) => parentPort?.postMessage(await perform(task)));
