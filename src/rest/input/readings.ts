export * from '../../schema/readings.js'
