-- The content of the list: a net, and a line for each property of each of its property files.

local overview = require('petrilens.overview')
local properties = require('petrilens.properties')
local server = require('petrilens.server')
local text = require('petrilens.text')

local M = {}

local LONGEST_LABEL = 40
local START = { line = 0, character = 0 }

---@param property petrilens.Property
---@return string
local function value_highlight(property)
  local verdict = property.verdict and properties.VERDICTS[property.verdict]
  if verdict then
    return verdict.highlight
  elseif property.status == 'failed' or property.status == 'blocked' then
    return 'DiagnosticError'
  end
  return property.status == 'done' and not property.stale and 'Number' or 'Comment'
end

---A file's path from the net's folder if it lies below that, as files in two folders may have one name.
---@param uri string
---@param net string
---@return string
local function path_from(uri, net)
  local path = vim.uri_to_fname(uri)
  if uri == net then
    return text.file_name(uri)
  end
  return vim.fs.relpath(vim.fs.dirname(vim.uri_to_fname(net)), path) or vim.fn.fnamemodify(path, ':~:.')
end

---@param all petrilens.Property[]
---@param net string
---@return petrilens.Line[]
local function table_of(all, net)
  local rows = {} ---@type string[][]
  for index, property in ipairs(all) do
    local slopes = properties.is_asked(property.sensitivities) and property.sensitivities
    local label = '   ' .. text.clipped(properties.label(property), LONGEST_LABEL)
    rows[index] = { label, property.title, properties.change(property), slopes and slopes.title or '' }
    -- A long message would push the changes of all other lines out of sight.
    while rows[index][#rows[index]] == '' do
      table.remove(rows[index])
    end
  end
  local lines, texts, starts = {}, text.columns(rows)
  local last_file = ''
  for index, property in ipairs(all) do
    if property.uri ~= last_file then
      last_file = property.uri
      local file, source = ' ' .. path_from(property.uri, net), { uri = property.uri, position = START }
      table.insert(lines, { text = file, highlight = 'Directory', id = property.uri, source = source })
    end
    local moved = property.change and property.change.direction ~= 0
    local _, value, change, rest = unpack(starts[index] or {})
    local marks = {
      { from = value, to = change, highlight = value_highlight(property) },
      rest and { from = change, to = rest, highlight = moved and 'Changed' or 'Comment' },
    }
    local id = property.uri .. ' ' .. properties.label(property)
    table.insert(lines, { text = texts[index], marks = marks, id = id, spot = properties.spot(property) })
  end
  return lines
end

---@param results petrilens.Results
---@param uri string the net, or a property file that has none
---@return petrilens.Line[]
local function lines_of(results, uri)
  local title = (' %s  %s'):format(text.file_name(uri), results.header or (results.net and '' or 'has no net'))
  ---@type petrilens.Line[]
  local lines = { { text = title, highlight = 'Title', source = { uri = uri, position = START } } }
  vim.list_extend(lines, properties.overrides(results.overrides))
  if #results.properties > 0 then
    return vim.list_extend(lines, table_of(results.properties, uri))
  elseif results.overview and results.overview.values then
    return vim.list_extend(lines, overview.lines(results.overview, {}))
  end
  local state = results.overview and properties.is_asked(results.overview) and 'Overview: ' .. results.overview.title
  local offer = results.overview and ' Press o for an overview of the net.' or ''
  table.insert(lines, { text = ' ' .. (state or 'There are no properties yet.' .. offer), highlight = 'Comment' })
  return lines
end

---@param uri string a net or a property file
---@param show petrilens.Show
function M.fetch(uri, show)
  server.ask(uri, 'results', { brief = true }, function(own, refusal)
    ---@cast own petrilens.Results?
    if not own then
      return show({ { text = (' %s: %s'):format(text.file_name(uri), refusal), highlight = 'DiagnosticError' } }, uri)
    end
    local net, is_empty = own.net or uri, #own.properties == 0
    if net == uri and not is_empty then
      return show(lines_of(own, uri), uri)
    end
    -- Without properties the overview is shown, which a brief reply lacks.
    server.ask(net, 'results', { brief = not is_empty }, function(whole)
      ---@cast whole petrilens.Results?
      if not whole then
        return show(lines_of(own, uri), uri)
      elseif net ~= uri and #properties.of_file(whole.properties, uri) == 0 then
        -- The server does not find a closed file outside the workspace from its net.
        vim.list_extend(whole.properties, own.properties)
      end
      show(lines_of(whole, net), net)
    end)
  end)
end

return M
