// REMOVE this file: itemLine takes the model itself.
import type { Model } from '../../schema/model.js'

export const Revival = { of: (model: Model): Model => model }
export type Revival = Model
