-- Numbers and tables as text.

local M = {}

---@param value petrilens.Real?
---@param digits? integer
---@return string
function M.number(value, digits)
  if type(value) ~= 'number' then
    return (tostring(value or ''):gsub('inf', '∞'))
  end
  return ('%.' .. (digits or 6) .. 'g'):format(value)
end

---Rounded outward, so that what is printed still encloses the value.
---@param low petrilens.Real?
---@param high petrilens.Real?
---@return string
function M.enclosure(low, high)
  if not low or not high then
    return ''
  end
  local digits = 10
  if type(low) == 'number' and type(high) == 'number' and low < high then
    local shared = math.floor(math.log10(math.max(math.abs(low), math.abs(high)) / (high - low)))
    digits = math.min(math.max(shared + 2, 3), 10)
  end
  ---@param value petrilens.Real
  ---@param outward integer
  ---@return string
  local function rounded(value, outward)
    local nearest = tonumber(M.number(value, digits))
    if type(value) == 'number' and nearest and (nearest - value) * outward < 0 then
      local exponent = tonumber(('%.17e'):format(value):match('e(.*)')) or 0
      return M.number(nearest + outward * 10 ^ (exponent - digits + 1), digits)
    end
    return M.number(value, digits)
  end
  return ('[%s, %s]'):format(rounded(low, -1), rounded(high, 1))
end

---Pads the cells so that the columns line up. The last cell of a row takes no room from the others.
---@param rows string[][]
---@return string[]
function M.columns(rows)
  local widths = {} ---@type table<integer, integer>
  for _, row in ipairs(rows) do
    for column, cell in ipairs(row) do
      widths[column] = math.max(widths[column] or 0, column < #row and vim.api.nvim_strwidth(cell) or 0)
    end
  end
  local lines = {}
  for index, row in ipairs(rows) do
    local cells = {}
    for column, cell in ipairs(row) do
      cells[column] = cell .. (' '):rep((widths[column] or 0) - vim.api.nvim_strwidth(cell))
    end
    lines[index] = table.concat(cells, '  ')
  end
  return lines
end

return M
