-- The results window: the properties of a file or of a net, or just one, with all that is known of them.

local float = require('petrilens.float')
local outcome = require('petrilens.outcome')
local properties = require('petrilens.properties')
local server = require('petrilens.server')

local M = {}

local KEYS = 'r run · R run all · x cancel · s sensitivities · <CR> source'

---@param property petrilens.Property
---@return petrilens.Line[]
local function section(property)
  local spot, label = properties.spot(property), properties.label(property)
  local id = property.uri .. ' ' .. label
  local heading = (' %s  →  %s'):format(label, property.title)
  ---@type petrilens.Line[]
  local lines = { { text = heading, highlight = property.stale and 'Comment' or 'Title', spot = spot, id = id } }
  ---@param texts string[]
  ---@param highlight? string
  local function add(texts, highlight)
    for _, line in ipairs(texts) do
      table.insert(lines, { text = '   ' .. line, highlight = highlight, spot = spot, id = id })
    end
  end
  add({ property.name and property.formula })
  add({ property.problem }, 'DiagnosticError')
  if property.change then
    local previous = property.change.direction ~= 0 and property.change.previous
    add({ 'since the last edit: ' .. properties.change(property) .. (previous and ', from ' .. previous or '') })
  end
  outcome.describe(property, float.width() - 4, add)
  local slopes, first = property.sensitivities, property.rows[1]
  if slopes and properties.is_asked(slopes) and not (slopes.status == 'done' and first and first.elasticity) then
    add({ 'sensitivities: ' .. slopes.title }, 'Comment')
    add({ slopes.problem }, 'DiagnosticError')
  end
  return lines
end

---@param results petrilens.Results
---@param uri string
---@return petrilens.Line[]
local function lines_of(results, uri)
  local lines = {} ---@type petrilens.Line[]
  if results.header then
    table.insert(lines, { text = ' ' .. results.header, highlight = 'Title' })
  end
  vim.list_extend(lines, properties.overrides(results.overrides))
  if results.deadlock then
    for _, line in ipairs(vim.list_extend({ 'A shortest way to a deadlock:' }, outcome.trace(results.deadlock))) do
      table.insert(lines, { text = '   ' .. line })
    end
  end
  local file = uri
  for _, property in ipairs(results.properties) do
    vim.list_extend(lines, #lines > 0 and { { text = '' } } or {})
    if property.uri ~= file then
      file = property.uri
      table.insert(lines, { text = ' ' .. property.file, highlight = 'Directory', id = file })
    end
    vim.list_extend(lines, section(property))
  end
  return #lines > 0 and lines or { { text = ' This file has no properties yet.' } }
end

---@param uri string
---@param only? petrilens.Spot the one property to show
function M.open(uri, only)
  uri = only and only.uri or uri
  local index ---@type integer?
  local page = float.open(uri, 'Results', KEYS, function(show)
    server.ask(uri, 'results', {}, function(results, refusal)
      if not results then
        return show({ { text = ' ' .. refusal } })
      end
      index = index or (only and properties.at(results.properties, only))
      local chosen = index and results.properties[index]
      local lines = chosen and vim.list_extend(section(chosen), properties.overrides(results.overrides))
      show(lines or lines_of(results, uri))
    end)
  end)
  page:map('<CR>', 'Go to the source', float.reveal)
  page:map_commands({ r = 'run', R = 'all', x = 'cancel' })
  page:map('s', 'Compute the sensitivities', function(line)
    M.ask_sensitivities(line.spot or only, function() end)
  end)
end

---@param spot? petrilens.Spot
---@param on_start fun(spot: petrilens.Spot)
function M.ask_sensitivities(spot, on_start)
  if not spot then
    return server.complain('there is no property at the cursor')
  end
  server.ask(spot.uri, 'results', {}, function(results, refusal)
    ---@type petrilens.Property?
    local property = results and results.properties[properties.at(results.properties, spot) or 0]
    if not property then
      return server.complain(refusal or 'there is no property at the cursor')
    elseif property.sensitivities then
      server.execute('sensitivity', property.uri, property.range.start)
    elseif property.status ~= 'done' then
      -- With the setting `sensitivity` there is no second lens, and they come with the value.
      server.execute('run', property.uri, property.range.start)
    elseif not (property.rows[1] or {}).elasticity then
      return server.complain('sensitivities need a property with a number, and a constant of type double')
    end
    on_start(properties.spot(property))
  end)
end

---Has a property's sensitivities computed, and shows it with them.
---@param spot? petrilens.Spot
function M.open_sensitivities(spot)
  M.ask_sensitivities(spot, function(start)
    M.open(start.uri, start)
  end)
end

return M
